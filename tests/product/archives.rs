//! Tests COMBINE archives, other zip files and gzip.

use std::io::Write;

use branescope::Model;
use flate2::Compression;
use flate2::write::{DeflateEncoder, GzEncoder};
use rawzip::{CompressionMethod, ZipArchiveWriter};

use crate::harness::{Folder, Output};
use crate::sbml::isomers;

fn zip(entries: &[(&str, &str)]) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut archive = ZipArchiveWriter::new(&mut bytes);
    for (path, text) in entries {
        let file = archive.new_file(*path).compression_method(CompressionMethod::DEFLATE);
        let (mut entry, config) = file.start().unwrap();
        let mut writer = config.wrap(DeflateEncoder::new(&mut entry, Compression::fast()));
        writer.write_all(text.as_bytes()).unwrap();
        let (encoder, descriptor) = writer.finish().unwrap();
        encoder.finish().unwrap();
        entry.finish(descriptor).unwrap();
    }
    archive.finish().unwrap();
    bytes
}

fn gzip(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes.as_ref()).unwrap();
    encoder.finish().unwrap()
}

/// Returns a manifest that lists a SED-ML file as a master, and these SBML files.
fn manifest(models: &[(&str, bool)]) -> String {
    let format = "http://identifiers.org/combine.specifications";
    let content = |(location, is_master): &(&str, bool)| {
        format!(
            "<content location='{location}' format='{format}/sbml.level-2' master='{is_master}'/>"
        )
    };
    format!(
        "<omexManifest><content location='s.xml' format='{format}/sed-ml' master='true'/>{}\
         </omexManifest>",
        models.iter().map(content).collect::<String>()
    )
}

fn inspect(file: &[u8], options: &str) -> Output {
    let folder = Folder::new();
    folder.write("a.omex", file);
    let output = folder.run(&format!("inspect a.omex --format json {options}"));
    assert_eq!(folder.names(), ["a.omex"]);
    output
}

/// Returns the amount of `A`, which tells the models of an archive apart.
#[track_caller]
fn amount(file: &[u8], options: &str) -> serde_json::Value {
    inspect(file, options).json()["observables"]["A"].clone()
}

#[test]
fn the_model_is_found_by_the_manifest_or_as_the_only_one() {
    let (one, other) = (isomers("50"), isomers("60"));
    let sed_ml = "<!-- <sbml> --><sedML xmlns:sbml='s' target='/sbml:sbml'/>";
    let master = manifest(&[("./b.xml", false), ("./my%20models/a.xml", true)]);
    for file in [
        zip(&[("s.xml", sed_ml), ("notes.txt", "<"), ("../model", &one)]),
        zip(&[
            ("b.xml", &other),
            ("a.xml", &one),
            ("manifest.xml", &manifest(&[("a.xml", false)])),
        ]),
        zip(&[("b.xml", &other), ("my models/a.xml", &one), ("manifest.xml", &master)]),
        zip(&[("f/b.xml", &other), ("f/my models/a.xml", &one), ("f/manifest.xml", &master)]),
        gzip(&one),
        [gzip(&one[..100]), gzip(&one[100..])].concat(),
    ] {
        assert_eq!(amount(&file, ""), 100);
        assert_eq!(Model::from_sbml(&file, 10.0).unwrap().observables().count(), 2);
    }
    assert_eq!(amount(&gzip("molecule A  init 7 * A  observe A = A"), ""), 7);
    let stale = manifest(&[("gone.xml", true)]);
    inspect(&zip(&[("manifest.xml", &stale), ("a.xml", &one)]), "").fails(0, "`gone.xml`");
    inspect(&zip(&[("manifest.xml", "<a>"), ("a.xml", &one)]), "").fails(0, "manifest is not used");
}

#[test]
fn several_models_are_listed_and_one_can_be_chosen() {
    let (one, other) = (isomers("50"), isomers("60"));
    let undecided = manifest(&[("a.xml", false), ("more/b.xml", false)]);
    let models = [("a.xml", &*one), ("more/b.xml", &other), ("manifest.xml", &undecided)];
    for file in [zip(&models), zip(&models[..2])] {
        inspect(&file, "").fails(1, "`a.xml` and `more/b.xml`; choose one with --entry");
        assert_eq!(amount(&file, "--entry ./a.xml"), 100);
        assert_eq!(amount(&file, "--entry b.xml"), 120);
        inspect(&file, "--entry more/c.xml").fails(1, "did you mean `more/b.xml`");
    }
    inspect(one.as_bytes(), "--entry a.xml").fails(0, "--entry has no effect");
}

#[test]
fn a_bad_archive_is_refused_with_the_reason() {
    let model = isomers("1");
    let (whole, large) = (zip(&[("m.xml", &model)]), model.clone() + &" ".repeat(16 << 20));
    let mut flipped = whole.clone();
    flipped[100] ^= 1;
    for (file, reason) in [
        (Vec::new(), "`a.omex`: it is empty"),
        (zip(&[]), "is empty"),
        (zip(&[("\u{1b}[2J.txt", "")]), "no SBML file, but only `␛[2J.txt`"),
        (zip(&[("m.xml", &model[..300])]), "`a.omex/m.xml`: line"),
        (whole[..whole.len() / 2].to_vec(), "damaged or cut short"),
        (gzip(&model)[..100].to_vec(), "damaged or cut short"),
        (gzip(&whole), "an archive inside an archive"),
        (zip(&[("m.xml", &large)]), "limit of 16 MiB"),
        (gzip(&large), "limit of 16 MiB"),
    ] {
        inspect(&file, "").fails(1, reason);
    }
    inspect(&flipped, "--entry m.xml").fails(1, "damaged");
}

#[test]
fn no_output_replaces_an_archive() {
    let folder = Folder::new();
    folder.write("a.omex", zip(&[("m.xml", &isomers("1"))]));
    folder.run("run paper --steps 1 --save a.omex").fails(1, "an archive would be lost");
}
