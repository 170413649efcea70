from sunward.cli import main

main()
