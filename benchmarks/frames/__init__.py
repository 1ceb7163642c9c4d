"""What a frame costs in CPU time, with the real libraries between the bridge and the kernel."""
