"""The paper's numerical experiments, as `wishart paper` repeats them."""
