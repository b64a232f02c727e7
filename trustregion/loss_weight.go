package trustregion

// Weight returns the share of its full weight that a departure of z standard deviations has in
// the gradient. It is 1 for least squares.
func (l Loss) Weight(z float64) float64 {
	_, weight, _ := l.at(z)
	return weight
}
