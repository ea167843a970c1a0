"""The largest requests that are taken on. docs/accuracy.md lists them."""

DIGITS = 100_000
DIGITS_SPECIAL_FUNCTION = 10_000
DIGITS_QUADRATURE = 1_000
DIGITS_FROM_DOUBLES = 12
CONSTANT_DIGITS = 300  # to which pi or sqrt(2) is taken as a parameter
DIGITS_FROM_CONSTANTS = 140  # under half as many: an edge can move as the square root of a parameter
ATOMS = 1_000_000
MATRIX_SIZE = 10_000
MIXTURE_PARTS = 1_000
GAP_SEARCH_WORK = 10**9  # gaps that may be open, times the cost of one evaluation in atoms
POINTS = 20_000_000
POINTS_WITH_DIGITS = 100_000
MOMENT_ORDER = 500
NUMBER_LENGTH = 200_000
PARAMETER_EXPONENT = 300
POINT_EXPONENT = 1_000
SHAPE_RANGE = 10**4  # of beta, gamma and invgamma: from 1/SHAPE_RANGE to SHAPE_RANGE
LOGNORMAL_MU = 600
LOGNORMAL_SIGMA = 20
EXTRA_BITS = 8_000  # of working precision, beyond what the digits and the distance from an edge call for
SAMPLE_SIZE = 10**18  # variables or observations of a sample covariance
DENSITY_OPERATIONS = 2_000  # in a SymPy density
POINTS_PRINTED = 2_000_000  # by the command line, which holds them as text
DIGITS_GENERAL = 10_000  # of `Spectrum` and `trace`
SAMPLE_ROWS = 100_000  # of a side of a sampled matrix
SAMPLE_ENTRIES = 10**8
