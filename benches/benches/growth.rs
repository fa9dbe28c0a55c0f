//! How time and memory grow with the size of a model, of a run and of an input file.

use std::fmt::Write;
use std::path::Path;
use std::time::Instant;

use cosim_core::{Component, Link, TableSource};
use fmu_qss_fixtures::Fixture;
use fmu_wrap::qss::{self, Method, ModelError, Settings, Solver, Structure, System};
use fmu_wrap::{Atomic, Fmu, InterfaceType, Options, Sending, Table, Wrapper};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// A ring of cells that relax towards their neighbours from a rough start, so that all are active
/// and each has its own pace.
struct Ring(usize);

impl Ring {
    fn neighbours(&self, cell: usize) -> [usize; 2] {
        [cell.checked_sub(1).unwrap_or(self.0 - 1), if cell + 1 == self.0 { 0 } else { cell + 1 }]
    }

    fn rate(&self, x: &[f64], cell: usize) -> f64 {
        let [before, after] = self.neighbours(cell);
        x[before] - 2.0 * x[cell] + x[after]
    }
}

impl System for Ring {
    fn initial_state(&self) -> Vec<f64> {
        (0..self.0).map(|cell| ((cell * cell) as f64).sin()).collect()
    }

    fn derivatives(
        &mut self,
        _: f64,
        x: &[f64],
        dx: &mut [f64],
    ) -> std::result::Result<(), ModelError> {
        (0..self.0).for_each(|cell| dx[cell] = self.rate(x, cell));
        Ok(())
    }

    fn structure(&self) -> Option<Structure> {
        let mut structure = Structure::new();
        (0..self.0)
            .for_each(|cell| structure.push(self.neighbours(cell).into_iter().chain([cell])));
        Some(structure)
    }

    fn computes_on_demand(&self) -> bool {
        true
    }

    fn some_derivatives(
        &mut self,
        _: f64,
        x: &[f64],
        _: &[usize],
        wanted: &[usize],
        dx: &mut [f64],
    ) -> std::result::Result<(), ModelError> {
        wanted.iter().for_each(|&cell| dx[cell] = self.rate(x, cell));
        Ok(())
    }
}

/// A job's result, its best time of three in seconds, and its peak heap in megabytes.
fn measure<T>(mut job: impl FnMut() -> Result<T>) -> Result<(T, f64, f64)> {
    let (mut outcome, mut seconds, mut peak) = (Err("not run".into()), f64::INFINITY, 0);
    for _ in 0..3 {
        let began = Instant::now();
        peak = allocation_counter::measure(|| outcome = job()).bytes_max;
        seconds = seconds.min(began.elapsed().as_secs_f64());
    }
    Ok((outcome?, seconds, peak as f64 / 1e6))
}

fn write(name: &str, size: usize, folder: &Path) -> Result<std::path::PathBuf> {
    Ok(Fixture::named(name).ok_or("no such fixture")?.size(size).write(folder)?)
}

fn simulate(path: &Path, options: &Options) -> Result<qss::Stats> {
    drive(&Fmu::open(path)?, options)
}

fn drive(fmu: &Fmu, options: &Options) -> Result<qss::Stats> {
    let mut model = Wrapper::new(fmu, &options.clone().default_sending(Sending::NEVER))?;
    model.start()?;
    while model.next_time().is_finite() {
        model.internal()?;
    }
    Ok(model.stats().solver.unwrap_or_default())
}

fn native_ring() -> Result<()> {
    println!(
        "| Native ring, `liqss2` | States | Requantizations | ns each | Heap, bytes a state |\n|---|--:|--:|--:|--:|"
    );
    for (title, shared) in [("shared grid", true), ("one state at a time", false)] {
        for states in [1_000, 100_000] {
            let settings =
                Settings::new(0.0, 5.0).method(Method::Liqss2).quantum(1e-3).shared_grid(shared);
            let (steps, seconds, heap) = measure(|| {
                let mut solver = Solver::new(Ring(states), &settings)?;
                solver.advance_to(5.0)?;
                Ok(solver.stats().requantizations)
            })?;
            println!(
                "| {title} | {states} | {steps} | {:.0} | {:.0} |",
                seconds * 1e9 / steps as f64,
                heap * 1e6 / states as f64
            );
        }
    }
    Ok(())
}

fn shared_grid(folder: &Path) -> Result<()> {
    let path = write("heat_bar", 1000, folder)?;
    println!(
        "\n| Heat bar, 1000 cells, tolerance 1e-4 | Evaluations, one state at a time | Shared grid | Ratio |\n|---|--:|--:|--:|"
    );
    for method in [Method::Qss2, Method::Liqss2] {
        let options = Options::new().stop_time(1000.0).solver(method).tolerance(1e-4);
        let single = simulate(&path, &options.clone().shared_grid(false))?.evaluations;
        let shared = simulate(&path, &options)?.evaluations;
        println!("| `{method}` | {single} | {shared} | {:.0} |", single as f64 / shared as f64);
    }
    Ok(())
}

fn row(job: &str, size: &str, (_, seconds, heap): ((), f64, f64)) {
    println!("| {job} | {size} | {:.1} | {heap:.2} |", seconds * 1e3);
}

fn sizes(folder: &Path) -> Result<()> {
    println!("\n| Job | Size | Time, ms | Peak heap, MB |\n|---|--:|--:|--:|");
    for method in [Method::Auto, Method::Bdf] {
        for states in [1_000, 10_000] {
            let (path, options) =
                (write("adr", states, folder)?, Options::new().stop_time(0.1).solver(method));
            row(
                &format!("adr to 0.1 s, `{method}`"),
                &format!("{states} states"),
                measure(|| simulate(&path, &options).map(drop))?,
            );
        }
    }
    let path = write("air_conditioners", 200, folder)?;
    for stop in [3_000.0, 30_000.0] {
        row(
            "air_conditioners, `auto`",
            &format!("{stop} s"),
            measure(|| simulate(&path, &Options::new().stop_time(stop)).map(drop))?,
        );
    }
    for variables in [10_000, 100_000] {
        let path = write("heat_bar", variables / 2, folder)?;
        row(
            "reading a description",
            &format!("{variables} variables"),
            measure(|| Ok(Fmu::open(&path).map(drop)?))?,
        );
    }
    let (fmu, path) = (Fmu::open(write("tank", 1, folder)?)?, folder.join("input.csv"));
    for rows in [100_000, 1_000_000] {
        let mut text = "time,inflow\n".to_owned();
        (0..rows).try_for_each(|row| writeln!(text, "{row},{}", f64::from(row).sin()))?;
        std::fs::write(&path, text)?;
        let load =
            || Ok(Wrapper::new(&fmu, &Options::new().input_table(Table::read(&path)?)).map(drop)?);
        row("reading an input table", &format!("{rows} rows"), measure(load)?);
    }
    Ok(())
}

fn widths(folder: &Path) -> Result<()> {
    let path = folder.join("wide.csv");
    for width in [10_000, 100_000] {
        let (fmu, size) = (wide_tank(width, folder)?, format!("{width} columns"));
        let names: Vec<_> = (0..width).map(|column| format!("u{column}")).collect();
        let mut text = format!("time,{}\n", names.join(","));
        (0..4).try_for_each(|time| {
            writeln!(text, "{time}{}", format!(",{}", time * time).repeat(width))
        })?;
        std::fs::write(&path, text)?;
        for interface in [InterfaceType::ModelExchange, InterfaceType::CoSimulation] {
            let options = Options::new().stop_time(3.0).step_size(1.0).interface_type(interface);
            let run = || drive(&fmu, &options.clone().input_table(Table::read(&path)?)).map(drop);
            row(&format!("a table of 4 rows drives {interface}"), &size, measure(run)?);
        }
        let options =
            names.iter().fold(Options::new(), |it, name| it.start_value(name, 1.0).record(name));
        let job = "a link, a start value and a record for each column";
        row(job, &size, measure(|| link_columns(&path, &fmu, &options))?);
    }
    Ok(())
}

/// The tank, with so many further inputs that are aliases of its own.
fn wide_tank(width: usize, folder: &Path) -> Result<Fmu> {
    let archive = Fixture::named("tank").ok_or("no such fixture")?.fmi(2).write(folder)?;
    let (root, description) = (folder.join("wide"), folder.join("wide/modelDescription.xml"));
    zip::ZipArchive::new(std::fs::File::open(archive)?)?.extract(&root)?;
    let xml = std::fs::read_to_string(&description)?;
    let input =
        xml.split("<ScalarVariable").find(|it| it.contains("\"inflow\"")).ok_or("no input")?;
    let input = input.split("</ScalarVariable>").next().unwrap_or(input);
    let aliases: String = (0..width)
        .map(|n| {
            format!(
                "<ScalarVariable{}</ScalarVariable>",
                input.replace("\"inflow\"", &format!("\"u{n}\""))
            )
        })
        .collect();
    std::fs::write(
        description,
        xml.replace("</ModelVariables>", &(aliases + "</ModelVariables>")),
    )?;
    Ok(Fmu::open(root)?)
}

fn link_columns(table: &Path, fmu: &Fmu, options: &Options) -> Result<()> {
    let (table, mut system) = (Table::read(table)?, cosim_core::System::new());
    system.add(TableSource::from_table(&table, &[])?.component("table"));
    let (fmu, options) = (fmu.clone(), options.clone());
    system.add(Component::new("tank", move |_| Wrapper::new(&fmu, &options)));
    for name in table.names() {
        system.link(Link::new(("table", name.as_str()), ("tank", name.as_str())));
    }
    let settings = cosim_core::Settings::new(0.0, 3.0).output_interval(1.0);
    Ok(system.run(&settings, &mut cosim_core::Results::default()).map(drop)?)
}

fn main() -> Result<()> {
    let folder = tempfile::tempdir()?;
    native_ring()?;
    shared_grid(folder.path())?;
    sizes(folder.path())?;
    widths(folder.path())
}
