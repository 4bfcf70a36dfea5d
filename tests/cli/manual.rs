use crate::scratch::Scratch;

#[test]
fn the_manuals_commands_run_in_order_from_an_empty_folder() {
    let manual = include_str!("../../docs/command-line.md");
    let commands: Vec<_> = manual
        .lines()
        .filter_map(|line| line.strip_prefix("rmtwhiten "))
        .collect();
    let scratch = Scratch::new();
    for name in [
        "fit",
        "whiten",
        "spectrum",
        "predict",
        "transform",
        "simulate",
    ] {
        assert!(
            commands.iter().any(|command| command.starts_with(name)),
            "{name}"
        );
        let help = scratch.run(&format!("{name} --help")).stdout;
        assert!(help.contains(&format!(" {name} [OPTIONS]")), "{help}");
    }
    for command in commands {
        scratch.run(command);
    }
}

#[test]
fn the_version_is_the_crates() {
    let expected = concat!("rmtwhiten ", env!("CARGO_PKG_VERSION"), "\n");
    assert_eq!(Scratch::new().run("--version").stdout, expected);
}
