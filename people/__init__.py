"""Managing users, their roles and limits, and API tokens. The models are in `accounts`."""
