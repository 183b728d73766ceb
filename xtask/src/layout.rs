//! Where each system's hosts look for the library inside a bundle, and what else must be there.

pub const VST3: &str = "unbraid.vst3";
pub const CLAP: &str = "unbraid.clap";

/// One file of a bundle.
#[derive(Debug, PartialEq)]
pub enum Content {
    Library,
    Text(String),
}

/// The files of both bundles, for a `system` and a `processor` as Rust names them.
pub fn files(system: &str, processor: &str, version: &str) -> Vec<(String, Content)> {
    let library = match (system, processor) {
        ("macos", _) => {
            return [VST3, CLAP].into_iter().flat_map(|bundle| mac_files(bundle, version)).collect();
        }
        ("windows", "aarch64") => format!("arm64-win/{VST3}"),
        ("windows", _) => format!("{processor}-win/{VST3}"),
        (_, "x86") => "i386-linux/unbraid.so".into(),
        _ => format!("{processor}-linux/unbraid.so"),
    };
    vec![(format!("{VST3}/Contents/{library}"), Content::Library), (CLAP.into(), Content::Library)]
}

/// macOS identifies a loaded bundle by its identifier, so the VST3 and the CLAP need different ones.
fn mac_files(bundle: &str, version: &str) -> [(String, Content); 3] {
    let entries = [
        ("CFBundleExecutable", "unbraid"),
        ("CFBundleIdentifier", &format!("org.unbraid.{bundle}")),
        ("CFBundleName", "Unbraid"),
        ("CFBundlePackageType", "BNDL"),
        ("CFBundleShortVersionString", version),
        ("CFBundleVersion", version),
    ];
    let entries =
        entries.map(|(key, value)| format!("  <key>{key}</key>\n  <string>{value}</string>\n")).concat();
    let list = format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<plist version=\"1.0\">\n<dict>\n{entries}</dict>\n</plist>\n"
    );
    [
        ("MacOS/unbraid", Content::Library),
        ("Info.plist", Content::Text(list)),
        ("PkgInfo", Content::Text("BNDL????".into())),
    ]
    .map(|(path, content)| (format!("{bundle}/Contents/{path}"), content))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_vst3_library_lies_where_the_standard_says() {
        for (system, processor, path) in [
            ("linux", "x86_64", "x86_64-linux/unbraid.so"),
            ("linux", "aarch64", "aarch64-linux/unbraid.so"),
            ("windows", "x86_64", "x86_64-win/unbraid.vst3"),
            ("windows", "aarch64", "arm64-win/unbraid.vst3"),
            ("macos", "aarch64", "MacOS/unbraid"),
        ] {
            assert_eq!(
                files(system, processor, "")[0],
                (format!("unbraid.vst3/Contents/{path}"), Content::Library)
            );
        }
    }

    #[test]
    fn each_mac_bundle_has_an_identifier_of_its_own_and_our_version() {
        for (bundle, identifier) in [(VST3, "org.unbraid.unbraid.vst3"), (CLAP, "org.unbraid.unbraid.clap")] {
            let list = files("macos", "aarch64", "0.7.1")
                .into_iter()
                .find(|file| file.0 == format!("{bundle}/Contents/Info.plist"));
            let Some((_, Content::Text(list))) = list else { panic!("{bundle} has no property list") };
            assert!(
                list.contains(&format!("<string>{identifier}<"))
                    && list.matches("<string>0.7.1<").count() == 2
            );
        }
    }
}
