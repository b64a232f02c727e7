// Package formula parses arithmetic formulas and evaluates them, with exact
// derivatives, over the rows of a table.
//
// # Syntax
//
//	formula = all { "or" all }
//	all     = denial { "and" denial }
//	denial  = "not" denial | sum { ("<" | "<=" | ">" | ">=" | "==" | "!=") sum }
//	sum     = product { ("+" | "-") product }
//	product = signed { ("*" | "/") signed }
//	signed  = ("+" | "-") signed | atom [ ("^" | "**") signed ]
//	atom    = number | "pi" | name | function "(" formula { "," formula } ")" | "(" formula ")"
//
// So -2^2 is -4 and 2^3^2 is 512. Square brackets serve as parentheses. An
// exponent in a number is marked by e or d, in either case. A name is a letter
// or underscore followed by letters, digits and underscores, in any script, or
// any text between back quotes. The functions are exp, log (natural), log10,
// sqrt, abs, sin, cos, tan, sinh, cosh, tanh, the inverses of those six (asin or
// arcsin, and so on), atan2(y, x), erf, sign, floor, min and max of two or more
// arguments, and where(condition, a, b). No word is reserved: each is a name wherever a
// name can stand. A formula has at most [MaxLength] characters and [MaxDepth] levels of
// nesting.
//
// # Conditions
//
// A condition is 1 if it holds and 0 if not, and any number but 0 counts as true.
// a < b < c means a < b and b < c. A comparison with NaN is NaN, and so is whatever
// depends on its outcome; "0 and NaN" is 0, and "1 or NaN" is 1. The branch that where
// does not take affects neither the value nor the derivatives.
//
// # Derivatives
//
// In the chain rule a factor that is exactly zero wins over one that is infinite
// or undefined. That gives the true derivative, 0, of sqrt(a*x) and x^a in a row
// where x is 0, and of 1/(1+exp(a)) where exp overflows. No limit is taken, so
// sqrt(a)^2 also gets 0 at a = 0. That of atan2 at the origin is taken as 0, as are
// those of sign, floor and conditions at their jumps.
//
// At a kink of abs, min or max, the gradient is that on one side: where all variables
// have increased a little or, if the formula is flat there, decreased.
package formula
