//! Graph algorithms for ordering definitions. None of them recurses, so a long chain of definitions
//! cannot overflow the stack.

use crate::limits;

/// For each definition, the definitions that it mentions.
pub type Graph = Vec<Vec<usize>>;

pub enum OrderError {
    /// Each of these definitions mentions the next, and the last mentions the first.
    Cycle(Vec<usize>),
    /// This definition ends a chain that is longer than the nesting limit.
    TooDeep(usize),
}

/// Puts every definition after those that it mentions, and otherwise keeps the order of the source.
pub fn dependencies_first(graph: &Graph) -> Result<Vec<usize>, OrderError> {
    let order = postorder(graph, 0..graph.len(), &mut vec![false; graph.len()]);
    let mut depths: Vec<Option<usize>> = vec![None; graph.len()];
    for &node in &order {
        let mut depth = 1;
        for &mentioned in &graph[node] {
            let cycle = || OrderError::Cycle(path(graph, mentioned, node));
            depth = depth.max(depths[mentioned].ok_or_else(cycle)? + 1);
        }
        if depth > limits::NESTING {
            return Err(OrderError::TooDeep(node));
        }
        depths[node] = Some(depth);
    }
    Ok(order)
}

/// Says for each definition whether it lies on a cycle, by Kosaraju's algorithm.
pub fn on_cycles(graph: &Graph) -> Vec<bool> {
    let mut reversed = vec![Vec::new(); graph.len()];
    for (node, mentions) in graph.iter().enumerate() {
        mentions.iter().for_each(|&mentioned| reversed[mentioned].push(node));
    }
    let mut cyclic = vec![false; graph.len()];
    let mut seen = vec![false; graph.len()];
    for node in postorder(graph, 0..graph.len(), &mut vec![false; graph.len()]).into_iter().rev() {
        let component = postorder(&reversed, [node], &mut seen);
        for &member in &component {
            cyclic[member] = component.len() > 1 || graph[member].contains(&member);
        }
    }
    cyclic
}

pub fn reachable(graph: &Graph, from: usize) -> Vec<bool> {
    let mut seen = vec![false; graph.len()];
    postorder(graph, [from], &mut seen);
    seen
}

fn postorder(
    graph: &Graph,
    roots: impl IntoIterator<Item = usize>,
    seen: &mut [bool],
) -> Vec<usize> {
    let mut order = Vec::new();
    let mut stack = Vec::new();
    for root in roots {
        if !std::mem::replace(&mut seen[root], true) {
            stack.push((root, graph[root].iter()));
        }
        while let Some((node, mentions)) = stack.last_mut() {
            match mentions.find(|&&next| !seen[next]) {
                Some(&next) => {
                    seen[next] = true;
                    stack.push((next, graph[next].iter()));
                }
                None => {
                    order.push(*node);
                    stack.pop();
                }
            }
        }
    }
    order
}

/// Returns a shortest path between two definitions. The caller must know that there is one.
fn path(graph: &Graph, from: usize, to: usize) -> Vec<usize> {
    let mut came_from = vec![None; graph.len()];
    let mut frontier = std::collections::VecDeque::from([from]);
    while let Some(node) = frontier.pop_front() {
        for &next in &graph[node] {
            if next != from && came_from[next].is_none() {
                came_from[next] = Some(node);
                frontier.push_back(next);
            }
        }
    }
    let mut path: Vec<_> = std::iter::successors(Some(to), |&node| came_from[node]).collect();
    path.reverse();
    path
}
