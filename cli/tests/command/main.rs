//! The command, run by a shell as a user would run it.

mod tables;

use std::io::Write;
use std::path::Path;
use std::process::{Command, Output, Stdio};
use std::{env, fs};

use serde_json::Value;
use tempfile::TempDir;

const DATA: &str = "3 1:2 2:0.5\n3 1:1\n3 1:1.5 2:-1\n8 2:2\n8 1:-1 2:1\n8 1:-2\n";
const SADDLE: &str = "%%MatrixMarket matrix coordinate real symmetric\n2 2 2\n1 1 -2\n2 2 1\n";

/// A folder that holds the files `data` and `h`.
struct Shell(TempDir);

impl Shell {
    fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join("data"), DATA).unwrap();
        fs::write(folder.path().join("h"), SADDLE).unwrap();
        Self(folder)
    }

    fn command(&self, script: &str) -> Command {
        let programs = Path::new(env!("CARGO_BIN_EXE_trsolve")).parent().unwrap().display();
        let mut command = Command::new("sh");
        command.args(["-ec", script]).current_dir(&self.0);
        command.env("PATH", format!("{programs}:{}", env::var("PATH").unwrap()));
        command
    }

    #[track_caller]
    fn run(&self, script: &str, exit_code: i32) -> (String, String) {
        let Output { status, stdout, stderr } = self.command(script).output().unwrap();
        let [stdout, stderr] = [stdout, stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert_eq!(status.code(), Some(exit_code), "{script}\n{stdout}{stderr}");
        (stdout, stderr)
    }

    #[track_caller]
    fn json(&self, script: &str, exit_code: i32) -> Value {
        serde_json::from_str(&self.run(&format!("{script} --json"), exit_code).0).unwrap()
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    fn files(&self) -> usize {
        fs::read_dir(&self.0).unwrap().count()
    }
}

fn is_near(value: &Value, expected: f64) -> bool {
    (value.as_f64().unwrap() - expected).abs() < 1e-6
}

#[test]
fn a_trained_model_predicts_separable_labels() {
    let shell = Shell::new();
    let options = "-c 4 --loss squared_hinge --method tron --tolerance 1e-8 --threads 1";
    let (summary, complaints) = shell.run(&format!("trsolve train data model {options}"), 0);
    assert!(summary.starts_with("status") && complaints.is_empty());
    assert!(shell.read("model").contains("\nbias 1\n"));
    assert_eq!(shell.json("trsolve predict data model out", 0)["accuracy"], 1.0);
    assert_eq!(shell.read("out"), "3\n3\n3\n8\n8\n8\n");
}

#[test]
fn the_summary_and_the_log_name_the_method_that_ran() {
    let shell = Shell::new();
    assert_eq!(shell.json("trsolve train data model", 0)["method"], "common_directions");
    assert_eq!(shell.json("trsolve step h", 0)["method"], "exact");
    let (_, log) = shell.run("trsolve train data model --loss hinge --verbose", 0);
    assert!(log.lines().nth(1).unwrap().ends_with(" dual"), "{log}");
}

#[test]
fn class_weights_and_the_intercept_set_the_probabilities() {
    let shell = Shell::new();
    shell.run("printf '1\\n-1\\n' >empty", 0);
    shell.run("trsolve train empty model --class-weight -1=3 --tolerance 1e-10", 0);
    let (table, _) = shell.run("trsolve predict empty model - --probabilities", 0);
    let row: Vec<Value> =
        table.lines().nth(1).unwrap().split(' ').map(|n| n.parse().unwrap()).collect();
    assert!(table.starts_with("labels -1 1\n-1 ") && is_near(&row[1], 0.75), "{table}");
}

#[test]
fn a_regression_takes_an_offset_l2_weights_and_the_parameter_of_its_loss() {
    // 2w² + (3 − w) − ¼ is least at w = ¼, and w + 2·exp(−w) + w + 5·exp(−w) at exp(w) = 3.5.
    let shell = Shell::new();
    let options = "--no-intercept --loss huber --loss-scale 0.5 --offset o --l2-weights l";
    let line = format!("echo 1 > o; echo 4 > l; echo 4 1:1 | trsolve train - model {options}");
    assert!(is_near(&shell.json(&line, 0)["value"], 2.625));
    let line = "printf '2 1:1\\n5 1:1' | trsolve train - model --loss tweedie --power 2 --l2 0 --no-intercept";
    assert!(is_near(&shell.json(line, 0)["value"], 2.0 + 2.0 * 3.5f64.ln()));
    let predicted = shell.json("echo 4.5 1:1 | trsolve predict - model out", 0);
    assert!(is_near(&predicted["mean_squared_error"], 1.0));
}

#[test]
fn a_regression_takes_c_and_epsilon() {
    // ½w² + 2(w − 2.5)² is least at w = 2.
    let shell = Shell::new();
    let options = "--no-intercept --loss squared_insensitive -c 2 --epsilon 0.5 --tolerance 1e-10";
    let summary = shell.json(&format!("echo 3 1:1 | trsolve train - model {options}"), 0);
    assert!(is_near(&summary["value"], 2.5));
    assert!(is_near(
        &shell.json("echo 3 1:1 | trsolve predict - model out", 0)["mean_squared_error"],
        1.0
    ));
}

#[test]
fn the_summary_states_the_objective() {
    let shell = Shell::new();
    for (script, objective) in [
        ("train data model", "0.5·‖w‖² + Σ logistic(xᵀw + b, y)"),
        (
            "search-c data --folds 3 --balanced --l2 2",
            "‖w‖² + c·Σ class_weight·logistic(xᵀw + b, y)",
        ),
        ("path data --folds 3 --l2 0 -c 3 --no-intercept", "l1·‖w‖₁ + 3·Σ logistic(xᵀw, y)"),
        (
            "train data model --loss huber --l2 0 --l1-bound 2 --weights six --offset six",
            "Σ weight·huber(xᵀw + b + offset, y; scale 1), with ‖w‖₁ ≤ 2",
        ),
    ] {
        assert_eq!(shell.json(&format!("seq 6 >six; trsolve {script}"), 0)["objective"], objective);
    }
}

#[test]
fn a_person_gets_six_digits_and_json_all() {
    let (shell, script) =
        (Shell::new(), "trsolve path data --folds 0 --grid 0.123456789,1.23456789e-7");
    let (text, _) = shell.run(script, 0);
    assert!(text.contains(" 0.123457 ") && text.contains(" 1.23457e-7 "), "{text}");
    assert_eq!(shell.json(script, 0)["path"][0]["l1"], 0.123456789);
}

#[test]
fn ok_means_that_the_gap_is_allowed() {
    // ½w² + (w − 3)² is least at w = 2, where it is 3.
    let script = "echo 3 1:1 | trsolve train - model --loss squared --no-intercept";
    let summary = Shell::new().json(script, 0);
    let number = |key: &str| summary[key].as_f64().unwrap();
    let allowed = number("allowed_gap");
    assert!(number("gap").max(number("value") - 3.0) <= allowed, "{summary}");
    assert!(0.0 < allowed && allowed <= 1e-5 * number("value") * 1.001, "{summary}");
    assert_eq!(summary["undetermined"], 0);
}

#[test]
fn a_dash_pipes_data_models_and_predictions() {
    let (out, _) = Shell::new().run("gzip <data | trsolve train - - | trsolve predict data - -", 0);
    assert_eq!(out, "3\n3\n3\n8\n8\n8\n");
}

#[test]
fn test_data_is_numbered_as_the_training_file_was() {
    let shell = Shell::new();
    shell.run("printf '1 0:1\\n2 1:1\\n' | trsolve train - model", 0);
    assert_eq!(shell.run("echo 2 1:1 | trsolve predict - model -", 0).0, "2\n");
    shell.run("trsolve train data model; echo 3 0:1 1:1 >test", 0);
    assert!(shell.run("trsolve predict test model -", 1).1.contains("test, line 1"));
    assert_eq!(
        shell.run("trsolve train data - --zero-based | trsolve predict test - -", 0).0,
        "3\n"
    );
}

#[test]
fn the_best_c_has_the_score_that_cross_validation_gives_it() {
    let shell = Shell::new();
    let options = "data --folds 3 --loss squared --tolerance 1e-10";
    let best = shell.json(&format!("trsolve search-c {options}"), 0);
    let again = shell.json(&format!("trsolve cross-validate {options} -c {}", best["c"]), 0);
    assert!(is_near(&again["mean_squared_error"], best["mean_squared_error"].as_f64().unwrap()));
}

#[test]
fn a_search_prints_its_curve_and_says_when_the_best_is_at_an_end() {
    let (shell, script) = (Shell::new(), "trsolve search-c data --folds 3 --score log_loss");
    let found = shell.json(script, 0);
    let curve = found["curve"].as_array().unwrap();
    let last = curve.last().unwrap();
    assert_eq!(last["score"], found["log_loss"]);
    assert!(is_near(&last["held_out_loss"], last["score"].as_f64().unwrap()));
    assert_eq!(found["best_at_end"], "largest");
    let (text, _) = shell.run(script, 0);
    assert!(text.contains("no c does better than the largest"), "{text}");
    assert_eq!(text.lines().skip_while(|line| !line.starts_with("curve")).count(), 1 + curve.len());
}

#[test]
fn balanced_classes_without_features_are_equally_likely() {
    let script = "printf '1\\n1\\n1\\n2\\n' | trsolve train - model --balanced";
    assert!(is_near(&Shell::new().json(script, 0)["value"], 4.0 * 2.0_f64.ln()));
}

#[test]
fn groups_and_row_weights_come_from_files() {
    // ½‖w − y‖² + ‖(w₁, w₂)‖ + ‖w₃‖, whose last row has no weight.
    let shell = Shell::new();
    shell.run("printf '3 1:1\\n4 2:1\\n0.5 3:1\\n9 3:1\\n' >rows; printf '1 2\\n3\\n' >groups; echo 1 1 1 0 >weights", 0);
    let options = "--loss squared -c 0.5 --l2 0 --l1 1 --groups groups --weights weights \
                   --tolerance 1e-9 --no-intercept";
    let summary = shell.json(&format!("trsolve train rows model {options}"), 0);
    assert!(
        is_near(&summary["value"], 0.5 + 0.125 + 4.0) && summary["nonzero_weights"] == 2,
        "{summary}"
    );
}

#[test]
fn a_path_saves_its_best_model_and_on_request_all() {
    let shell = Shell::new();
    let found = shell.json("trsolve path data best --l2 0 --points 4 --folds 3 --save-all m", 0);
    let points = found["path"].as_array().unwrap();
    assert!(
        points.len() == 4 && points[0]["nonzero_weights"] == 0 && points[3]["nonzero_weights"] == 2,
        "{found}"
    );
    let best = points.iter().position(|point| point["l1"] == found["l1"]).unwrap();
    assert_eq!(shell.read("best"), shell.read(&format!("m{}", best + 1)));
}

#[test]
fn prices_taken_for_classes_draw_a_hint_to_regress() {
    let shell = Shell::new();
    shell.run("seq 50000 | sed 's/$/ 1:1/' >prices", 0);
    let (_, refusal) = shell.run("trsolve train prices model --loss logistic", 1);
    assert!(refusal.contains("such as squared") && refusal.contains("not classes"), "{refusal}");
    let summary = shell.json("trsolve train prices model --loss logistic --max-seconds 0.1", 3);
    assert!(summary["reason"].as_str().unwrap().contains("regression"), "{summary}");
}

#[test]
fn a_step_solves_the_hard_case_with_a_gradient_in_either_format() {
    let shell = Shell::new();
    for g in ["0 1", "# g\\n0\\n1", "%%MatrixMarket matrix array real general\\n2 1\\n0\\n1"] {
        let step =
            shell.json(&format!("printf %b '{g}' | trsolve step h --gradient - --output d"), 0);
        assert!(is_near(&step["value"], -7.0 / 6.0) && step["hard_case"] == true, "{step}");
        assert!(is_near(&shell.read("d").lines().nth(1).unwrap().parse().unwrap(), -1.0 / 3.0));
    }
    assert_eq!(shell.json("trsolve step h --radius inf", 3)["status"], "unbounded");
}

#[test]
fn not_converging_has_its_own_exit_code_and_still_saves() {
    let shell = Shell::new();
    let summary = shell.json("trsolve train data model --max-iterations 1 --tolerance 1e-14", 3);
    assert_eq!(summary["status"], "limit_reached");
    shell.run("trsolve predict data model out", 0);
}

#[test]
fn a_failure_names_its_cause_and_changes_no_file() {
    let shell = Shell::new();
    shell.run("echo old >model", 0);
    let failures = [
        ("trsolve train absent model", 1, "absent: No such file"),
        ("echo 1 3:1,5 | trsolve train - model", 1, "standard input, line 1"),
        ("echo 1 1:1 | trsolve train - model", 1, "only one class"),
        ("trsolve train data model -c -1", 1, "c is -1"),
        ("trsolve train data model --epsilon 1", 1, "does not use --epsilon"),
        ("trsolve train data model --loss squared --balanced", 1, "has no classes"),
        ("trsolve search-c data --loss hinge --score log_loss", 1, "balanced_accuracy, auc"),
        ("echo 1 2 | trsolve train data model --groups -", 1, "no effect without --l1"),
        ("echo 1 3 | trsolve train data model --l1 1 --groups -", 1, "no feature 3"),
        ("echo 1 2 | trsolve train data model --weights -", 1, "has 2 numbers"),
        ("trsolve train data model --l1 1 --loss hinge", 1, "cannot take l1"),
        ("trsolve path data model --folds 0", 1, "no model is best"),
        ("trsolve train data ./data", 1, "also an input"),
        ("trsolve train data absent/model", 1, "folder does not exist"),
        ("trsolve train data - >/dev/full", 1, "No space"),
        ("trap '' XFSZ; ulimit -f 0; trsolve train data model", 1, "cannot write model"),
        ("chmod a-w h; trsolve train absent h", 1, "read-only"),
        ("trsolve predict data data model", 1, "not a key"),
        ("trsolve predict - - model", 1, "only one file"),
        ("echo 1 2 3 | trsolve step h --gradient -", 1, "has 3 entries"),
        ("trsolve train data model --loss logit", 2, "squared_hinge"),
    ];
    for (script, exit_code, cause) in failures {
        let (summary, complaint) = shell.run(script, exit_code);
        assert!(summary.is_empty() && complaint.contains(cause), "{script}: {complaint}");
        assert_eq!(
            (&*shell.read("model"), &*shell.read("data"), shell.files()),
            ("old\n", DATA, 3)
        );
    }
    assert_eq!(shell.json("trsolve train absent model", 1)["status"], "failed");
}

#[test]
fn input_past_the_limits_is_refused_within_two_gigabytes() {
    let shell = Shell::new();
    let banner = "%%MatrixMarket matrix coordinate real general";
    let failures = [
        ("echo 1 100000000000:1 | trsolve train - model".into(), "past the limit"),
        ("printf '1 2000000000:1\\n2\\n' | trsolve train - model".into(), "out of memory"),
        ("yes 1 | tr -d '\\n' | trsolve train - model".into(), "longer than the limit"),
        ("yes , | trsolve train - model --target y".into(), "no column"),
        ("{ echo x,y; yes ,; } | trsolve train - model --target y".into(), "past the limit"),
        ("yes '' | gzip | trsolve train - model".into(), "past the limit"),
        (
            format!("printf '%s\\n' '{banner}' '9 9 1000000000000' | trsolve step -"),
            "past the limit",
        ),
    ];
    for (script, cause) in failures {
        let script = format!("ulimit -v 2000000; export TRSOLVE_NUM_THREADS=2; {script}");
        let (_, complaint) = shell.run(&script, 1);
        assert!(complaint.contains(cause), "{script}: {complaint}");
    }
}

#[test]
fn a_signal_ends_the_command_and_keeps_the_old_model_but_nohup_holds() {
    for (prefix, signal, code) in
        [("", "INT", 130), ("env --default-signal=HUP", "HUP", 129), ("nohup", "HUP", 0)]
    {
        let shell = Shell::new();
        let mut command = shell
            .command(&format!("echo old >model; exec {prefix} trsolve train - model >/dev/null"));
        let mut child = command.stdin(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        // More than a pipe holds, so the command is running by the time that this returns.
        let mut input = child.stdin.take().unwrap();
        input.write_all(DATA.repeat(5000).as_bytes()).unwrap();
        shell.run(&format!("kill -{signal} {}", child.id()), 0);
        let _still_open = (code != 0).then_some(input);
        assert_eq!(child.wait().unwrap().code(), Some(code));
        assert_eq!((shell.read("model") == "old\n", shell.files()), (code != 0, 3));
    }
}

#[test]
fn a_lost_summary_has_its_own_exit_code_once_a_file_has_changed() {
    let shell = Shell::new();
    assert!(shell.run("trsolve train data model >/dev/full", 4).1.contains("summary"));
    shell.run("trsolve predict data model out", 0);
    shell.run("trsolve step h >/dev/full", 1);
}

#[test]
fn a_model_keeps_its_owner_and_needs_no_open_folder() {
    let shell = Shell::new();
    // Permissions do not bind root, which therefore runs the command as another user.
    let script = r#"set -e; cp "$(command -v trsolve)" .; echo old >model; chmod 666 model; chmod 644 data
        if [ "$(id -u)" = 0 ]; then chown 1:1 model; user='setpriv --reuid 2 --regid 2 --clear-groups'; fi
        before=$(stat -c %u:%g:%a model)
        trsolve train data model; test "$(stat -c %u:%g:%a model)" = "$before"
        for mode in 777 555; do
            echo old >model; chmod $mode .; $user ./trsolve train data model
            test "$(stat -c %u:%g:%a model)" = "$before"; grep -q solver_type model
        done
        said=$($user ./trsolve train absent new 2>&1) && exit 1
        echo "$said" | grep 'cannot write new'; chmod 700 ."#;
    shell.run(script, 0);
    assert_eq!(shell.files(), 4);
}

#[test]
fn the_manual_s_examples_run() {
    let shell = Shell::new();
    for page in [include_str!("../../../docs/command.md"), include_str!("../../../docs/tables.md")]
    {
        let blocks: Vec<_> = page.split("```sh\n").skip(1).collect();
        assert!(!blocks.is_empty());
        for block in blocks {
            shell.run(block.split("```").next().unwrap(), 0);
        }
    }
}

#[test]
fn the_manual_lists_every_option() {
    let manual = include_str!("../../../docs/command.md");
    for command in ["train", "predict", "cross-validate", "search-c", "path", "step"] {
        let (help, _) = Shell::new().run(&format!("trsolve {command} --help"), 0);
        for option in help.split([' ', '\n', ',']).filter(|word| word.starts_with("--")) {
            // `--l1-bound` does not stand for `--l1`.
            let is_listed =
                ['`', ' '].iter().any(|end| manual.contains(&format!("`{option}{end}")));
            assert!(is_listed, "{option}");
        }
    }
}
