package cost

const (
	// CeilingBase is the credit that a payload earns under a ceiling, besides that of its bytes.
	CeilingBase = 8192
	// CeilingCarry is the most unspent credit that a flow carries over to its next payload.
	CeilingCarry = 4_000_000
)
