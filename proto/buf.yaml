version: v2
lint:
  use:
    - STANDARD
    - COMMENTS
  except:
    # The service is called Matcher.
    - SERVICE_SUFFIX
    # Match and MatchOnce share their messages.
    - RPC_REQUEST_RESPONSE_UNIQUE
    - RPC_REQUEST_STANDARD_NAME
    - RPC_RESPONSE_STANDARD_NAME
breaking:
  use:
    - FILE
