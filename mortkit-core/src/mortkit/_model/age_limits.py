"""Every age that the core assumes of a life, in human years. They differ because their jobs do."""

CONCEPTION = -0.75
# The modal age is that of adults: deaths before this are a peak of their own.
END_OF_CHILDHOOD = 10.0
# Counts run thin of themselves only from this age.
OLD_AGE = 80.0
# Without counts to go by, a hole in a table from this age on is the end of its data.
SPARSE_DATA_AGE = 100.0
# The conformance kit checks a law with no last age of its own up to here.
CHECKED_UNTIL = 100.0
# A curve's life table ends with an open row from this age, as the Human Mortality Database's do.
TABLE_OPEN_AGE = 110.0
# A fit follows an open interval to this age...
OPEN_INTERVAL_END = 130.0
# ...and for at least this many years.
OPEN_INTERVAL_YEARS = 20.0
# A result that counts years lived after this age gets a warning.
IMPLAUSIBLE_AGE = 150.0
# Integration goes by single years up to this age, and by growing steps after it.
YEARLY_STEPS_UNTIL = 200.0
# A law given as q is added up unit by unit to this age, which is 150 years in days.
UNIT_STEPS_UNTIL = 55_000.0
# The deaths still to come under a density are added up to this age.
DENSITY_TAIL_END = 2000.0
# Survivors are followed this far. Any who are left are taken to thin out as a power of age.
FOLLOW_UP_END = 1e12
