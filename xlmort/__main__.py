from xlmort.cli.main import main

main()
