package main

// The data are drawn with σo = 0.5 and σb = 2, so 2J/m should be near 1. Only observation 123 is spoilt.
func Example() {
	main()
	// Output:
	// rejected: [123]
	// converged: RMS error 0.3, from 1.9
	// 2J/m: 0.98, expected 1 ± 0.03
	// σo: 0.5, stated 0.5
	// σb: 1.9, stated 2.0
}
