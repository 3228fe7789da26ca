"""`python -m bitrill_client` is the `bitrill` command."""

from bitrill_cli import main

if __name__ == "__main__":
    main()
