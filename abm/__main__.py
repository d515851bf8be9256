from abm._cli.app import main

main()
