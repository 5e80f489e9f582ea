//! A request type's schema, which gives both its [`Shape`] and its parameters as a query.

use serde_json::json;
use utoipa::ToSchema;
use utoipa::openapi::path::{Parameter, ParameterIn};
use utoipa::openapi::schema::{SchemaType, Type};
use utoipa::openapi::{RefOr, Required, Schema};

use super::Shape;

pub struct TypeSchema {
    root: RefOr<Schema>,
    /// What it refers to, by name.
    components: Vec<(String, RefOr<Schema>)>,
}

impl TypeSchema {
    pub fn of<T: ToSchema>() -> Self {
        let mut components = Vec::new();
        T::schemas(&mut components);
        Self { root: T::schema(), components }
    }

    pub fn shape(self) -> Shape {
        let components = self.components.into_iter().map(|(name, schema)| (name, json!(schema)));
        Shape::new(&json!(self.root), &components.collect())
    }

    /// One for each field. A query has no null, and its choices are spelt out in place.
    pub fn parameters(&self) -> Vec<Parameter> {
        let RefOr::T(Schema::Object(options)) = &self.root else { return Vec::new() };
        let parameter = |(name, field): (&String, &RefOr<Schema>)| {
            let (description, schema) = self.described(field);
            let parameter = Parameter::builder().name(name).parameter_in(ParameterIn::Query);
            parameter
                .required(Required::False)
                .description(description)
                .schema(Some(schema))
                .build()
        };
        options.properties.iter().map(parameter).collect()
    }

    fn described(&self, field: &RefOr<Schema>) -> (Option<String>, RefOr<Schema>) {
        match field {
            RefOr::Ref(choice) => {
                let name = choice.ref_location.rsplit('/').next();
                let found = self.components.iter().find(|(known, _)| Some(&**known) == name);
                let description = Some(choice.description.clone()).filter(|text| !text.is_empty());
                (description, found.map_or(field, |(_, schema)| schema).clone())
            }
            RefOr::T(Schema::OneOf(or_null)) => {
                let choice = or_null.items.iter().find(|item| matches!(item, RefOr::Ref(_)));
                choice.map_or((None, field.clone()), |choice| self.described(choice))
            }
            RefOr::T(Schema::Object(value)) => {
                let mut value = value.clone();
                if let SchemaType::Array(types) = &value.schema_type
                    && let Some(kind) = types.iter().find(|&kind| *kind != Type::Null)
                {
                    value.schema_type = kind.clone().into();
                }
                (value.description.take(), value.into())
            }
            RefOr::T(_) => (None, field.clone()),
        }
    }
}
