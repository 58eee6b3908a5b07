module github.com/matchbound/matchbound

go 1.26.0
