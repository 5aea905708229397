"""One file for each way to choose a level. `registry` lists them."""
