//! The query `[E, … per] S`.

use crate::machine::Sharing;
use crate::sim::Census;
use crate::testing::{assert_has, start};

const MODEL: &str = "param k = 2  molecule X, per  trait born, first
    let size = first * k + time  let twice(x) = 2 * x  let drawn = first + gamma(1, 1)  let fixed = k
    init X, 2 * @tissue[3 * @cell{first = 1.5}[4 * X, 5 * @v[X]]], @cell{born = 7}[per]";

/// Returns the heading and then a line for each species, with its copies first.
fn table(query: &str) -> Result<Vec<String>, String> {
    let trajectory = start(MODEL, Sharing::Norm, 1).begin().unwrap();
    let (query, census) =
        (trajectory.model().parse_per_cell(query)?, Census::new(&trajectory.machine));
    let cells = census.cells(query.cells.as_ref());
    let mut lines: Vec<_> = cells.iter().map(|it| it.copies.to_string()).collect();
    for column in &query.columns {
        for ((line, cell), value) in lines.iter_mut().zip(&cells).zip(census.values(column, &cells))
        {
            assert_eq!(census.cell(cell.id).value(column).to_string(), value.to_string());
            *line += &format!(" {value}");
        }
    }
    lines.sort();
    lines.insert(0, query.texts().collect::<Vec<_>>().join("|"));
    Ok(lines)
}

#[test]
fn each_value_is_read_with_the_cell_as_the_top() {
    assert_eq!(
        table("X / size,  max(X, 5), X in top, sum(X per @v), X == 0, not X, per per @cell")
            .unwrap(),
        [
            "X / size|max(X, 5)|X in top|sum(X per @v)|X == 0|not X|per",
            "1 NaN 5 0 0 1 0 1",
            "6 3 9 4 5 0 5 0"
        ]
    );
    assert_eq!(table("X, @cell per top").unwrap(), ["X|@cell", "1 55 7"]);
}

#[test]
fn counts_inside_many_cells_agree_with_those_of_each_alone() {
    let query = "count(any), count(has(X)), count(X in @cell), count(any in top), count(not @v & has(X in top)), \
                 if(X > 9, count(@v), 1), time >= born, 3 per any";
    assert_eq!(
        table(query).unwrap()[1..],
        ["1 0 0 0 0 0 1 0 3", "2 18 18 12 3 0 15 1 3", "30 0 0 0 0 0 1 1 3", "6 5 5 0 5 0 1 1 3"]
    );
}

#[test]
fn a_bare_selector_may_name_the_cell_or_a_place_around_it() {
    assert_eq!(
        table("X in @cell, any within @tissue, has(X) per @cell").unwrap(),
        ["X in @cell|any within @tissue|has(X)", "1 0 0 0", "6 4 5 5"]
    );
}

#[test]
fn the_default_columns_are_traits_then_lets_that_read_them_then_molecules() {
    assert_eq!(table("@cell in @tissue").unwrap(), ["born|first|size|X|per", "6 0 1.5 3 9 0"]);
}

#[test]
fn a_bad_query_names_its_fault() {
    for (query, reason) in [
        ("X + 1", "as in `X + 1 per any`"),
        ("X per X", "a molecule holds nothing"),
        ("X", "say which cells are meant, as in `X per any`"),
        ("X, sise per @cell", "did you mean `size`"),
        ("has(Y) per @cell", "`Y` is not a molecule"),
        ("drawn per @cell", "a draw"),
        ("X per", "expected"),
        ("", "expected"),
    ] {
        assert_has(&table(query).unwrap_err(), reason);
    }
}
