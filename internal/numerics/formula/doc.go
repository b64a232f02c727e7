// Package formula parses arithmetic formulas and evaluates them, with exact
// derivatives, over the rows of a table.
//
// # Syntax
//
//	sum     = product { ("+" | "-") product }
//	product = signed { ("*" | "/") signed }
//	signed  = ("+" | "-") signed | atom [ ("^" | "**") signed ]
//	atom    = number | "pi" | name | function "(" sum { "," sum } ")" | "(" sum ")"
//
// So -2^2 is -4 and 2^3^2 is 512. Square brackets serve as parentheses. An
// exponent in a number is marked by e or d, in either case. A name is a letter
// or underscore followed by letters, digits and underscores, in any script, or
// any text between back quotes. The functions are exp, log (natural), log10,
// sqrt, abs, sin, cos, tan, sinh, cosh, tanh, the inverses of those six (asin or
// arcsin, and so on) and atan2(y, x). A formula has at most [MaxLength]
// characters and [MaxDepth] levels of nesting.
//
// # Derivatives
//
// In the chain rule a factor that is exactly zero wins over one that is infinite
// or undefined. That gives the true derivative, 0, of sqrt(a*x) and x^a in a row
// where x is 0, and of 1/(1+exp(a)) where exp overflows. No limit is taken, so
// sqrt(a)^2 also gets 0 at a = 0. Where no derivative exists, that of abs at 0
// and of atan2 at the origin is taken as 0.
package formula
