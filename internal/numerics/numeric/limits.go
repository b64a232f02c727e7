package numeric

// MostUncertain is the most variables for which the solver finds standard errors and correlations.
const MostUncertain = 1000

// DefaultMemory is the bytes that a solver may use to speed itself up, unless its settings give a number.
const DefaultMemory = 1 << 30
