package differences

// MostVariables is the most variables in which a Jacobian is found by differences.
const MostVariables = 1000
