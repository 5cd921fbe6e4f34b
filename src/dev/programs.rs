//! Finds PostgreSQL's programs, or has the system's package manager install them.
//! The tests include this file too, so it uses nothing else of the crate.

use std::{
    env, fs,
    path::{Path, PathBuf},
    process::Command,
};

use anyhow::{Context, Result, ensure};

/// Folders that hold one installation in each subfolder, off the PATH.
const VERSIONED_ROOTS: [&str; 5] =
    ["/usr/lib/postgresql", "/usr", "/usr/libexec", "/opt/homebrew/opt", "/usr/local/opt"];

const INSTALLERS: [(&str, &[&str]); 6] = [
    ("apt-get", &["update", "install -y --no-install-recommends postgresql"]),
    ("dnf", &["install -y postgresql-server"]),
    ("zypper", &["--non-interactive install postgresql-server"]),
    ("pacman", &["-S --noconfirm --needed postgresql"]),
    ("apk", &["add postgresql"]),
    ("brew", &["install postgresql@17"]),
];

/// Names the folder of the PostgreSQL to use, in place of a search.
const CHOICE: &str = "PAYHOOK_PG_BIN";

/// The folder with `initdb`, `pg_ctl` and `postgres`. If several are there, one of version `major` is preferred.
pub fn find_or_install(major: Option<&str>) -> Result<PathBuf> {
    let Some(chosen) = env::var_os(CHOICE).filter(|chosen| !chosen.is_empty()) else {
        return system_or_install(major);
    };
    let bin = std::path::absolute(chosen)?;
    for program in ["initdb", "pg_ctl", "postgres"] {
        ensure!(
            bin.join(program).exists(),
            "{CHOICE}: {} has no {program}; name PostgreSQL's bin folder",
            bin.display()
        );
    }
    if let Some(major) = major {
        let remedy = "name that version's folder, or use another data folder";
        ensure!(has_version(&bin, major), "{CHOICE}: the data was made by PostgreSQL {major}; {remedy}");
    }
    Ok(bin)
}

/// The same, whatever `PAYHOOK_PG_BIN` says.
pub fn system_or_install(major: Option<&str>) -> Result<PathBuf> {
    if let Some(found) = find(major) {
        return Ok(found);
    }
    let remedy = "install PostgreSQL's server, or put the folder with its initdb on the PATH";
    install().with_context(|| format!("cannot install PostgreSQL ({remedy})"))?;
    find(major).with_context(|| format!("PostgreSQL's programs are still missing: {remedy}"))
}

fn find(major: Option<&str>) -> Option<PathBuf> {
    let subfolders = VERSIONED_ROOTS.iter().filter_map(|root| fs::read_dir(root).ok()).flatten().flatten();
    let mut installed: Vec<_> = subfolders.flat_map(|entry| [entry.path().join("bin"), entry.path()]).collect();
    installed.sort_by(|a, b| b.cmp(a));
    // A link on the PATH leads to the folder that has the other programs.
    let initdbs = path().into_iter().chain(installed).filter_map(|folder| folder.join("initdb").canonicalize().ok());
    let found: Vec<_> = initdbs
        .filter_map(|initdb| Some(initdb.parent()?.to_owned()))
        .filter(|bin| bin.join("postgres").exists())
        .collect();
    found.iter().find(|bin| major.is_some_and(|major| has_version(bin, major))).or(found.first()).cloned()
}

fn has_version(bin: &Path, major: &str) -> bool {
    let output = Command::new(bin.join("postgres")).arg("--version").output();
    // It prints `postgres (PostgreSQL) 15.4`, or `19beta1` for the number.
    let said = output.map(|output| String::from_utf8_lossy(&output.stdout).into_owned()).unwrap_or_default();
    said.split_once(") ").and_then(|(_, number)| number.split(|c: char| !c.is_ascii_digit()).next()) == Some(major)
}

fn install() -> Result<()> {
    let on_path = |program: &str| path().iter().any(|folder| folder.join(program).exists());
    let (manager, steps) =
        INSTALLERS.into_iter().find(|(manager, _)| on_path(manager)).context("no known package manager")?;
    let sudo = (!rustix::process::geteuid().is_root() && manager != "brew").then_some("sudo");
    for step in steps {
        let words: Vec<_> =
            sudo.into_iter().chain(["env", "DEBIAN_FRONTEND=noninteractive", manager]).chain(step.split(' ')).collect();
        let line = words.join(" ");
        // Not eprintln!, which a test harness would hide.
        std::io::Write::write_all(
            &mut std::io::stderr(),
            format!("PostgreSQL is not installed. Running: {line}\n").as_bytes(),
        )?;
        let status = Command::new(sudo.unwrap_or("env")).args(words.iter().skip(1)).stdout(std::io::stderr()).status();
        ensure!(status.is_ok_and(|status| status.success()), "`{line}` failed");
    }
    Ok(())
}

fn path() -> Vec<PathBuf> {
    env::split_paths(&env::var_os("PATH").unwrap_or_default()).collect()
}
