"""What a network is: topologies, arrival and channel processes, policies. No I/O."""
