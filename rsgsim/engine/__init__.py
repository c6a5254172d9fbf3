"""The slot: state, random streams, policies, solvers and tallies."""
