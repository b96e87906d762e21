"""The speed and memory benchmarks. `bin/bench` runs them, and benchmarks/README.md has the method and the figures."""
