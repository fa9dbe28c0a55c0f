//! Builds a description in one pass over its elements, then resolves the links between them.

use std::sync::Arc;

use super::links::{Entry, Links, List};
use super::{
    Causality, Dimension, EnumerationItem, FmiVersion, InterfaceType, ModelDescription,
    Variability, Variable, attributes,
};
use crate::error::Error;
use crate::text::xml::{self, Element, Fault, Visitor};
use crate::unit::Declaration;
use crate::value::Value;

const MAX_DIMENSIONS: usize = 100;

pub(super) fn parse(text: &str) -> Result<ModelDescription, Error> {
    let mut document = Document(None);
    xml::walk(text, &mut document).and_then(|()| document.finish()).map_err(|fault| {
        Error::input(format!("modelDescription.xml, line {}: {}", fault.line(text), fault.message))
    })
}

/// Where in the document an element stands.
#[derive(Clone, Copy, PartialEq)]
enum Scope {
    Root,
    Implementation,
    Interface(InterfaceType),
    LogCategories,
    Units,
    Unit,
    Types,
    Type,
    TypeBody,
    Variables,
    Variable,
    Structure,
    List(List),
    InitialUnknowns,
    Ignored,
}

/// Holds a parser once the root element has told the version.
struct Document(Option<Parser>);

impl Document {
    fn finish(self) -> Result<ModelDescription, Fault> {
        let Parser { mut model, links, .. } =
            self.0.ok_or_else(|| Fault::new(0, "the file holds no XML element"))?;
        links.resolve(&mut model)?;
        Ok(model)
    }
}

impl Visitor for Document {
    type Scope = Scope;

    fn open(&mut self, parent: Option<Scope>, tag: &Element) -> Result<Scope, Fault> {
        if let (Some(parser), Some(parent)) = (&mut self.0, parent) {
            return parser.open(parent, tag);
        }
        self.0 =
            Some(Parser { model: attributes::model(tag)?, links: Links::default(), draft: None });
        Ok(Scope::Root)
    }

    fn close(&mut self, scope: Scope) -> Result<(), Fault> {
        match &mut self.0 {
            Some(parser) if scope == Scope::Variable => parser.close_variable(),
            _ => Ok(()),
        }
    }
}

/// A variable whose element is still open.
struct Draft {
    variable: Variable,
    offset: usize,
    has_type: bool,
    start_attribute: Option<String>,
    start_elements: Vec<String>,
}

struct Parser {
    model: ModelDescription,
    links: Links,
    draft: Option<Draft>,
}

impl Parser {
    fn open(&mut self, parent: Scope, tag: &Element) -> Result<Scope, Fault> {
        let version = self.model.fmi_version;
        Ok(match (parent, tag.name) {
            (Scope::Root, _) => self.open_section(tag)?,
            (Scope::Implementation, _) => self.open_implementation(tag),
            (Scope::Interface(_), "SourceFiles") => parent,
            (Scope::Interface(interface), "File") => self.add_source_file(interface, tag),
            // FMI 1 calls the unit itself a base unit.
            (Scope::Units, "Unit" | "BaseUnit") => {
                let name = tag.get("name").or(tag.get("unit")).unwrap_or_default().to_owned();
                self.links.units.push(Declaration { name, ..Declaration::default() });
                Scope::Unit
            }
            (Scope::Unit, _) => self.add_unit_part(tag),
            (Scope::Types, _) => {
                self.links.open_type(tag.get("name").unwrap_or_default());
                if version == FmiVersion::V3 { self.open_type_body(tag) } else { Scope::Type }
            }
            (Scope::Type, _) => self.open_type_body(tag),
            (Scope::TypeBody, "Item") => {
                self.add_item(tag);
                Scope::Ignored
            }
            (Scope::LogCategories, "Category") => {
                self.model.log_categories.extend(tag.text("name").map(str::to_owned));
                Scope::Ignored
            }
            (Scope::Variables, _) => self.open_variable(tag)?,
            (Scope::Variable, _) => self.open_variable_part(tag)?,
            (Scope::Structure, "Derivatives") => Scope::List(List::Derivatives),
            (Scope::Structure, "Outputs") => Scope::List(List::Outputs),
            (Scope::Structure, "InitialUnknowns") => Scope::InitialUnknowns,
            (Scope::InitialUnknowns, "Unknown") => {
                self.links.initial_unknowns.extend(tag.number::<u32>("index"));
                Scope::Ignored
            }
            (Scope::Structure, "InitialUnknown") => {
                self.links.initial_unknowns.extend(tag.number::<u32>("valueReference"));
                Scope::Ignored
            }
            // Only a group reads these, and can do without one that is wrong.
            (Scope::List(List::Outputs), "Unknown") => {
                self.add_entry(List::Outputs, tag, "index").unwrap_or(Scope::Ignored)
            }
            (Scope::Structure, "Output") => {
                self.add_entry(List::Outputs, tag, "valueReference").unwrap_or(Scope::Ignored)
            }
            (Scope::List(list), "Unknown") => self.add_entry(list, tag, "index")?,
            (Scope::Structure, "ContinuousStateDerivative") => {
                self.add_entry(List::Derivatives, tag, "valueReference")?
            }
            (Scope::Structure, "EventIndicator") => {
                self.add_entry(List::Indicators, tag, "valueReference")?
            }
            _ => Scope::Ignored,
        })
    }

    fn open_section(&mut self, tag: &Element) -> Result<Scope, Fault> {
        let model = &mut self.model;
        let version = model.fmi_version;
        let capabilities =
            || Ok(attributes::capabilities(tag, version, tag.required("modelIdentifier")?));
        match tag.name {
            "ModelExchange" => {
                model.model_exchange = Some(capabilities()?);
                return Ok(Scope::Interface(InterfaceType::ModelExchange));
            }
            "CoSimulation" => {
                model.co_simulation = Some(capabilities()?);
                return Ok(Scope::Interface(InterfaceType::CoSimulation));
            }
            "ScheduledExecution" => model.scheduled_execution = true,
            "DefaultExperiment" => model.default_experiment = attributes::default_experiment(tag),
            // An FMI 1 FMU is for Model Exchange unless it has this element.
            "Implementation" if version == FmiVersion::V1 => {
                model.co_simulation = model.model_exchange.take();
                return Ok(Scope::Implementation);
            }
            "LogCategories" => return Ok(Scope::LogCategories),
            "UnitDefinitions" => return Ok(Scope::Units),
            "TypeDefinitions" => return Ok(Scope::Types),
            "ModelVariables" => return Ok(Scope::Variables),
            "ModelStructure" => return Ok(Scope::Structure),
            _ => {}
        }
        Ok(Scope::Ignored)
    }

    fn open_implementation(&mut self, tag: &Element) -> Scope {
        match (tag.name, &mut self.model.co_simulation) {
            ("Capabilities", Some(slave)) => {
                *slave = attributes::capabilities(tag, FmiVersion::V1, &slave.model_identifier);
            }
            ("Model", Some(slave)) => slave.mime_type = tag.text("type").map(str::to_owned),
            _ => {}
        }
        Scope::Implementation
    }

    fn add_source_file(&mut self, interface: InterfaceType, tag: &Element) -> Scope {
        let capabilities = match interface {
            InterfaceType::ModelExchange => &mut self.model.model_exchange,
            InterfaceType::CoSimulation => &mut self.model.co_simulation,
        };
        if let Some(capabilities) = capabilities {
            capabilities.source_files.extend(tag.word("name").map(str::to_owned));
        }
        Scope::Ignored
    }

    fn add_unit_part(&mut self, tag: &Element) -> Scope {
        let display = |keys| attributes::display_unit(tag, keys);
        match (self.links.units.last_mut(), tag.name) {
            (Some(unit), "BaseUnit") => unit.si = attributes::base_unit(tag),
            (Some(unit), "DisplayUnit") => unit.displays.extend(display(["name", "factor"])),
            (Some(unit), "DisplayUnitDefinition") => {
                unit.displays.extend(display(["displayUnit", "gain"]));
            }
            _ => {}
        }
        Scope::Ignored
    }

    fn open_type_body(&mut self, tag: &Element) -> Scope {
        if let Some(definition) = self.links.types.last_mut() {
            definition.unit = attributes::unit(tag);
            definition.display_unit = tag.text("displayUnit").map(Arc::from);
            definition.is_relative = attributes::is_relative(tag);
            definition.nominal = attributes::nominal(tag);
            definition.timing = super::Timing::of(tag);
        }
        Scope::TypeBody
    }

    fn add_item(&mut self, tag: &Element) {
        if let Some(definition) = self.links.types.last_mut() {
            let items = Arc::make_mut(definition.items.get_or_insert_default());
            // FMI 1 numbers items by their position.
            let value = tag.number("value").unwrap_or(items.len() as i64 + 1);
            items.push(EnumerationItem { name: tag.get("name").unwrap_or("").to_owned(), value });
        }
    }

    fn open_variable(&mut self, tag: &Element) -> Result<Scope, Fault> {
        if tag.name != "ScalarVariable" && attributes::value_type(tag.name).is_none() {
            return Ok(Scope::Ignored);
        }
        self.draft = Some(Draft {
            variable: attributes::variable(tag)?,
            offset: tag.offset,
            has_type: false,
            start_attribute: None,
            start_elements: Vec::new(),
        });
        // FMI 3 puts in the variable's own tag what earlier versions put in a child.
        self.open_variable_part(tag)?;
        Ok(Scope::Variable)
    }

    fn open_variable_part(&mut self, tag: &Element) -> Result<Scope, Fault> {
        let Some(draft) = &mut self.draft else { return Ok(Scope::Ignored) };
        let index = self.model.variables.len();
        let variable = &mut draft.variable;
        match (tag.name, attributes::value_type(tag.name)) {
            (_, Some(value_type)) => {
                variable.value_type = value_type;
                variable.unit = attributes::unit(tag);
                variable.display_unit = tag.text("displayUnit").map(Arc::from);
                variable.is_relative = attributes::is_relative(tag);
                variable.nominal = attributes::nominal(tag);
                draft.has_type = true;
                draft.start_attribute = tag.get("start").map(str::to_owned);
                if let Some(name) = tag.text("declaredType") {
                    self.links.declared_types.push((index, name.to_owned()));
                }
                if let Some(state) = tag.number("derivative") {
                    self.links.state_of_derivative.insert(index, state);
                }
            }
            ("Dimension", _) if variable.dimensions.len() == MAX_DIMENSIONS => {
                let name = &variable.name;
                return Err(tag.fault(format!("`{name}` has over {MAX_DIMENSIONS} dimensions")));
            }
            ("Dimension", _) if tag.get("start").is_some() => {
                variable.dimensions.push(Dimension::Fixed(tag.required_number("start")?));
            }
            ("Dimension", _) => {
                let reference = tag.required_number("valueReference")?;
                self.links.add_dimension(index, variable.dimensions.len(), reference, tag.offset);
                variable.dimensions.push(Dimension::Fixed(0));
            }
            ("Start", _) => draft.start_elements.extend(tag.get("value").map(str::to_owned)),
            ("Alias", _) => variable.aliases.extend(tag.get("name").map(str::to_owned)),
            _ => {}
        }
        Ok(Scope::Ignored)
    }

    fn close_variable(&mut self) -> Result<(), Fault> {
        let Some(draft) = self.draft.take() else { return Ok(()) };
        if !draft.has_type {
            let message = format!("variable `{}` has no type", draft.variable.name);
            return Err(Fault::new(draft.offset, message));
        }
        let (start, declares_start) = (draft.start(), draft.start_attribute.is_some());
        let mut variable = Variable { start, ..draft.variable };
        if variable.variability == Variability::Continuous && !variable.value_type.is_float() {
            variable.variability = Variability::Discrete;
        }
        let is_free = declares_start || variable.alias;
        if self.model.fmi_version == FmiVersion::V1
            && variable.causality == Causality::Parameter
            && !is_free
        {
            variable.causality = Causality::CalculatedParameter;
        }
        self.model.variables.push(variable);
        Ok(())
    }

    fn add_entry(&mut self, list: List, tag: &Element, key: &str) -> Result<Scope, Fault> {
        let numbers = |text: &str| text.split_whitespace().map(|word| word.parse().ok()).collect();
        self.links.entries.push(Entry {
            list,
            number: tag.required_number(key)?,
            dependencies: tag.get("dependencies").and_then(numbers),
            offset: tag.offset,
        });
        Ok(Scope::Ignored)
    }
}

impl Draft {
    /// An unreadable start value counts as none: the FMU knows its own.
    fn start(&self) -> Option<Value> {
        let value_type = self.variable.value_type;
        // An exporter that prints in its user's locale writes a decimal comma.
        let with_comma = |text: &str| {
            value_type.parse(&text.replacen(',', ".", 1)).ok().filter(|_| value_type.is_float())
        };
        let parse = |text: &str| value_type.parse(text).ok().or_else(|| with_comma(text));
        let elements: Option<Vec<Value>> = match (&self.start_attribute, &*self.start_elements) {
            (None, []) => return None,
            (Some(text), _) | (None, [text, ..]) if !self.variable.is_array() => {
                return parse(text);
            }
            (Some(text), _) => text.split_whitespace().map(parse).collect(),
            (None, texts) => texts.iter().map(|text| parse(text)).collect(),
        };
        elements.map(Value::Array)
    }
}
