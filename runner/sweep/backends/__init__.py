"""Where jobs run beside this process: local pools, a cluster, and Hydra's own launchers and sweepers."""
