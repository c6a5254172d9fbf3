"""The best that any scheduler can do on a small network, as a Markov decision problem. See docs/beyond-the-paper.md."""
