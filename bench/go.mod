module github.com/matchbound/matchbound/bench

go 1.26.0

require (
	github.com/matchbound/matchbound v0.0.0
	golang.org/x/sys v0.50.0
)

require (
	github.com/gopacket/gopacket v1.8.0 // indirect
	golang.org/x/net v0.63.0 // indirect
)

replace github.com/matchbound/matchbound => ../
