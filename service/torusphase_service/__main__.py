"""`python -m torusphase_service`, for where the `torusphase` script is not on the path."""

from torusphase_service.cli import main

if __name__ == "__main__":
    main()
