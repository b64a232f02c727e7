package message

import "fmt"

// Plural returns n and a regular noun that agrees with it.
func Plural(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}
