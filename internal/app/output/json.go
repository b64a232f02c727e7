package output

import (
	"encoding/json"
	"io"

	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/operators"
)

// WriteJSON writes a document with indentation, so that people can read it too.
func WriteJSON(w io.Writer, document any) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(document)
}

// OrNull returns nil for NaN and the infinities, which JSON cannot hold.
func OrNull(v float64) *float64 {
	if !numeric.Finite(v) {
		return nil
	}
	return &v
}

// Products is how a result file counts matrix products, by their precision.
type Products struct {
	Double int `json:"double"`
	Single int `json:"single"`
	Half   int `json:"half"`
}

// ProductsOf sorts the products of a cost.
func ProductsOf(c operators.Cost) Products {
	return Products{Double: c.Products - c.Single - c.Half, Single: c.Single, Half: c.Half}
}
