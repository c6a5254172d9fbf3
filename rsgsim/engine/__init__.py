"""The compiled simulator: lanes, random streams, weights, solvers and the slot loop."""
