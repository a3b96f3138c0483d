from fieldkit.cli.main import main

main(prog_name="fieldkit")
