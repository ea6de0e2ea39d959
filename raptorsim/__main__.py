from raptorsim.cli.main import main

raise SystemExit(main())
