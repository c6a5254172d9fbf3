"""Data files into arrays: text, tables, traces, graphs and positions."""
