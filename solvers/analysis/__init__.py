"""`analyze`: the null hypothesis, the test and the report."""
