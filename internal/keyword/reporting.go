package keyword

func parseNoAlert(b *Builder, value string) error {
	b.Rule.Silent, b.Rule.Alerts = true, false
	return noValue(value)
}

func parseAlert(b *Builder, value string) error {
	b.Rule.Silent, b.Rule.Alerts = false, true
	return noValue(value)
}

func parseBypass(b *Builder, value string) error {
	b.Rule.Bypass = true
	return noValue(value)
}
