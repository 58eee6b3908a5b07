module github.com/matchbound/matchbound/bench

go 1.26.0

require (
	github.com/matchbound/matchbound v0.0.0
	golang.org/x/sys v0.50.0
)

require (
	github.com/gopacket/gopacket v1.8.0 // indirect
	github.com/hashicorp/golang-lru/v2 v2.0.7 // indirect
	github.com/klauspost/compress v1.20.5 // indirect
	go.yaml.in/yaml/v3 v3.0.6 // indirect
	golang.org/x/crypto v0.60.0 // indirect
	golang.org/x/net v0.63.0 // indirect
	golang.org/x/sync v0.25.0 // indirect
)

replace github.com/matchbound/matchbound => ../
