"""The subcommands of `tranchelab`. Each module adds its parser, and runs it."""
