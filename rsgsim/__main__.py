from rsgsim.cli import main

main()
