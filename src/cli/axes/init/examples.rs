//! The machines of `examples/` that `init` can start from.

pub const MACHINE: &str = "machine.toml";
pub const PROGRAM: &str = "program.txt";

pub struct Example {
    pub name: &'static str,
    pub about: &'static str,
    /// The arguments of `syncaxis` that try it, with the files' names in `examples/`.
    pub command: &'static str,
    /// By those names. The machine file is first.
    pub files: &'static [(&'static str, &'static str)],
}

macro_rules! examples {
    ($($name:literal, $about:literal, $command:literal, $($file:literal),+;)*) => {
        &[$(Example {
            name: $name,
            about: $about,
            command: $command,
            files: &[$(($file, include_str!(concat!("../../../../examples/", $file)))),+],
        }),*]
    };
}

/// The first is the default.
pub const EXAMPLES: &[Example] = examples! {
    "table", "Two OPEN DRIVE axes on ball screws", "run machine.toml program.txt", "machine.toml", "program.txt";
    "pick", "Pick and place, with a gantry, a gripper and switches", "run pick.toml pick.program", "pick.toml", "pick.program";
    "flying-cut", "A saw that runs along with a conveyor", "run flying-cut.toml flying-cut.program", "flying-cut.toml", "flying-cut.program";
    "knife", "A rotary knife that follows a web by a cam", "run knife.toml knife.program", "knife.toml", "knife.program", "knife.csv";
    "mixed", "Two servos and one of each stepper drive", "run mixed.toml mixed.program", "mixed.toml", "mixed.program";
    "cia402", "A standard CiA 402 drive beside an OPEN DRIVE", "check cia402.toml", "cia402.toml", "cia402.eds";
    "heavy", "A heavy axis to tune", "tune heavy.toml --virtual-time", "heavy.toml";
    "belt", "An axis to tune whose load hangs on a belt", "tune belt.toml --virtual-time", "belt.toml";
};

impl Example {
    /// With the machine file called `machine.toml` and the first program `program.txt`.
    pub fn renamed(&self, text: &str) -> String {
        let mut names = self.files.iter().map(|&(name, _)| name);
        let text = text.replace(self.files[0].0, MACHINE);
        let text = match names.find(|name| name.ends_with(".program")) {
            Some(program) => text.replace(program, PROGRAM),
            None => text,
        };
        text.replace("examples/", "")
    }
}
