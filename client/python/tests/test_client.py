import queue
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import grpc
import pytest
from conftest import Server

from matchbound import Answer, Client, Failure, is_clean, pb


def in_flow(number: int, data: bytes, *, end: bool = False) -> pb.Payload:
    return pb.Payload(id=number, data=data, flow=pb.Flow(id=7), end=end)


def spans(result: pb.Result | pb.FlowResult) -> list[tuple[str, int, int]]:
    return [(match.rule, match.start, match.end) for match in result.matches]


def causes(result: pb.Result | pb.FlowResult) -> set[str]:
    return {entry.cause for entry in result.undecided}


def test_upload_takes_folders_large_files_variables_and_patterns(client: Client, tmp_path: Path) -> None:
    folder = tmp_path / "rules"
    (folder / "more").mkdir(parents=True)
    (folder / "more" / "a.rules").write_text("# padding\n" * 300_000 + 'alert tcp any any -> any $P (content:"a"; sid:1;)\n')
    (folder / "b.rules").write_text("alert tcp any any -> any any (no_such_option; sid:2;)\n")
    (tmp_path / "vars.conf").write_text("portvar P 81\n")
    patterns = [pb.Pattern(id=f"p{i}", literal=b"<%d>" % i) for i in range(2500)]
    response = client.upload("mixed", [folder], patterns=patterns, variables=tmp_path / "vars.conf")
    assert (response.ruleset.ok_rules, response.ruleset.refused_rules) == (2501, 1)
    hit, clean = client.match("mixed", [pb.Payload(data=b"a<2499>"), pb.Payload(data=b"x")]).results
    assert spans(hit) == [("1", 0, 1), ("p2499", 1, 7)]
    assert (is_clean(hit), is_clean(clean)) == (False, True)
    with pytest.raises(Failure, match="INVALID_ARGUMENT"):
        client.upload("mixed", [folder], require_all=True)
    with pytest.raises(FileNotFoundError):
        client.upload("mixed", [tmp_path / "absent.rules"])


def test_upload_takes_a_lone_path_and_follows_links(client: Client, tmp_path: Path) -> None:
    folder, elsewhere = tmp_path / "rules", tmp_path / "elsewhere"
    for sid, place in enumerate([folder, elsewhere, folder / ".git"], 1):
        place.mkdir()
        (place / "a.rules").write_text(f'alert tcp any any -> any any (content:"a"; sid:{sid};)\n')
    (folder / "linked").symlink_to(elsewhere)
    (folder / "loop").symlink_to(folder)
    for path in (folder, str(folder)):
        report = client.upload("linked", path).report
        assert [(rule.rule, rule.file) for rule in report.rules] == [("1", "a.rules"), ("2", "linked/a.rules")]


def test_upload_fails_if_the_server_drops_the_ceiling_or_the_tuning(client: Client, tmp_path: Path) -> None:
    patterns, limited = [pb.Pattern(id="a", literal=b"a")], pb.CompileOptions(ceiling=64)
    assert client.upload("limited", patterns=patterns, options=limited).ruleset.ceiling == 64

    # Like the first release, this server answers without either.
    upload = grpc.stream_unary_rpc_method_handler(lambda requests, _: b"" if list(requests) else None)
    old = grpc.server(
        ThreadPoolExecutor(1), [grpc.method_handlers_generic_handler("matchbound.v1.Matcher", {"UploadRuleset": upload})]
    )
    port = old.add_insecure_port("127.0.0.1:0")
    old.start()
    (tmp_path / "disable.conf").write_text("1\n")
    with Client(f"127.0.0.1:{port}") as to_old:
        with pytest.raises(Failure, match="too old for ceilings"):
            to_old.upload("limited", patterns=patterns, options=limited)
        with pytest.raises(Failure, match="too old for tuning"):
            to_old.upload("tuned", patterns=patterns, tuning=tmp_path / "disable.conf")
    old.stop(0)


def test_every_payload_gets_one_answer_in_order(client: Client) -> None:
    answers: list[Answer] = []
    with client.stream("test", answers.append) as stream:
        for number in range(10_000):
            stream.send(pb.Payload(id=number, data=b"a needle" if number % 7 == 0 else b"hay"))
    assert [answer.id for answer in answers] == list(range(10_000))
    assert [answer.id for answer in answers if answer.result.matches] == list(range(0, 10_000, 7))


def test_flows_join_payloads_and_end_with_the_stream(client: Client) -> None:
    answers: list[Answer] = []
    with client.stream("test", answers.append) as stream:
        stream.send(in_flow(1, b"nee"))
        stream.send(in_flow(2, b"dle tail"))
    assert [spans(answer.result or answer.ended) for answer in answers] == [[], [("1", 0, 6)], [("2", 7, 11)]]


@pytest.mark.parametrize("size", [5 << 20, 40 << 20])
def test_an_oversize_payload_fails_alone_and_leaves_a_gap(client: Client, size: int) -> None:
    answers: list[Answer] = []
    with client.stream("test", answers.append) as stream:
        for number, data in enumerate([b"nee", bytes(size), b"dle"]):
            stream.send(in_flow(number, data))
    first, large, last = (answer for answer in answers if answer.ended is None)
    assert is_clean(first.result)
    assert large.error.code == grpc.StatusCode.RESOURCE_EXHAUSTED
    assert "gap" in causes(last.result)


def test_an_unknown_ruleset_fails_each_payload(client: Client) -> None:
    answers: list[Answer] = []
    with client.stream("absent", answers.append) as stream:
        stream.send(pb.Payload(id=1))
        stream.send(pb.Payload(id=2))
    assert [(answer.id, answer.error.code) for answer in answers] == [(number, grpc.StatusCode.NOT_FOUND) for number in (1, 2)]


def test_an_outage_is_reported_and_the_stream_goes_on(client: Client, server: Server) -> None:
    answers: queue.Queue[Answer] = queue.Queue()
    with client.stream("test", answers.put, retry_for=3) as stream:
        stream.send(in_flow(1, b"nee"))
        assert is_clean(answers.get(timeout=30).result)
        server.kill()
        assert causes(answers.get(timeout=30).ended) == {"evicted"}
        stream.send(in_flow(2, b"dle"))
        assert answers.get(timeout=30).error.code == grpc.StatusCode.UNAVAILABLE
        server.start()
        stream.send(in_flow(3, b"needle", end=True))
        result = answers.get(timeout=30).result
        assert (spans(result), causes(result)) == ([("1", 6, 12)], {"gap"})
    assert answers.empty()


def test_send_blocks_while_the_server_does_not_answer(client: Client, server: Server) -> None:
    answers: list[Answer] = []
    sent: list[int] = []
    with client.stream("test", answers.append) as stream:

        def send_all() -> None:
            for number in range(100):
                stream.send(pb.Payload(id=number, data=bytes(200_000)))
                sent.append(number)

        server.process.send_signal(signal.SIGSTOP)
        sender = threading.Thread(target=send_all)
        sender.start()
        sender.join(0.5)
        sent_meanwhile = len(sent)
        server.process.send_signal(signal.SIGCONT)
        sender.join()
    assert sent_meanwhile <= 17
    assert [answer.id for answer in answers if answer.result] == list(range(100))


def test_a_missing_token_stops_the_stream(server: Server, tmp_path: Path) -> None:
    token = "0123456789abcdef0123456789abcdef"
    (tmp_path / "tokens").write_text(f"ci admin {token} *\n")
    server.kill()
    server.start("--tokens", str(tmp_path / "tokens"))
    with Client(server.address, token=token) as client:
        assert client.upload("test", patterns=[pb.Pattern(id="a", regex="a")]).ruleset.ok_rules == 1
    answers: list[Answer] = []
    with (
        Client(server.address) as client,
        pytest.raises(Failure, match="UNAUTHENTICATED"),
        client.stream("test", answers.append) as stream,
    ):
        stream.send(pb.Payload(id=1))
    assert [(answer.id, answer.error.code) for answer in answers] == [(1, grpc.StatusCode.UNAUTHENTICATED)]


def test_an_error_in_the_handler_reaches_the_caller(client: Client) -> None:
    def on_answer(answer: Answer) -> None:
        raise KeyError(answer.id)

    with pytest.raises(KeyError), client.stream("test", on_answer) as stream:
        stream.send(pb.Payload(id=1))


def test_upload_takes_tuning(client: Client, tmp_path: Path) -> None:
    (tmp_path / "a.rules").write_text("".join(f'alert ip any any -> any any (content:"a"; sid:{sid};)\n' for sid in (1, 2)))
    (tmp_path / "disable.conf").write_text("1\n")
    uploaded = client.upload("tuned", [tmp_path / "a.rules"], tuning=[tmp_path / "disable.conf"])
    assert list(uploaded.ruleset.tuning) == ["disable.conf:1: disables sid 1."]
    assert [match.rule for match in client.match("tuned", [pb.Payload(data=b"a")]).results[0].matches] == ["2"]
