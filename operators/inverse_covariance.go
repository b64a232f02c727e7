package operators

// Covariance returns W itself.
func (inv *Inverse) Covariance() Operator { return inv.w }
