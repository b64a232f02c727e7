// Package private lets our packages share a part of a public type without exporting it,
// since whatever is exported is promised to users for ever.
package private

// Part is embedded in a public type, through an alias that is not exported. It adds no exported
// field or method, so only [Of] can reach its value, and only this module can import that.
type Part[T any] struct{ value T }

func (p *Part[T]) part() *T { return &p.value }

// Of returns the private part of a value that embeds a [Part].
func Of[T any](owner interface{ part() *T }) *T { return owner.part() }
