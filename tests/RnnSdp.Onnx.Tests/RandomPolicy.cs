namespace RnnSdp.Onnx.Tests;

/// <summary>
/// A seeded one-step policy whose true interface is known. Its sizes collide, its names are honest, missing or misleading, and
/// each head has a large gain of its own, so that a bound which leaves one out is too low.
/// </summary>
internal sealed class RandomPolicy
{
    public RandomPolicy(int seed)
    {
        var random = new Random(seed);
        T Pick<T>(params T[] choices) => choices[random.Next(choices.Length)];
        int n = Pick(2, 3), m = Pick(2, 3, 4), k = Pick(2, 3, 5, 6);
        string[] names = Pick<string[]>(
            ["obs", "goal", "h_in", "action", "value", "h_out"],
            ["input_1", "input_2", "input_3", "output_1", "output_2", "output_3"],
            ["sensor", "signal_in", "h_in", "signal_out", "level", "h_out"],
            ["obs", "prev_action", "hidden", "action", "value", "output_3"],
            ["state", "goal", "z_in", "action", "critic", "z_out"]);
        var (obs, second, state, action, value, next) = (names[0], names[1], names[2], names[3], names[4], names[5]);
        string cell = Pick("node", "node", "projected", "basic", "linear");
        bool isEcho = second == "prev_action" && random.Next(2) == 0, hasValue = random.Next(4) > 0;
        int j = isEcho ? k : Pick(k, n, 7, 7);

        // A head that reads the action would show it as state by the rules, where nothing else shows which state there is.
        bool readsAction = random.Next(2) == 0 && (cell == "node" || obs != "input_1");
        string update = cell switch
        {
            "node" => $"_ {next} = RNN {obs} w:1,{n},{m} w:1,{n},{n} _ _ {state} hidden_size={n}",
            "projected" =>
                $"_ g = RNN {obs} w:1,{n},{m} w:1,{n},{n} _ _ {state} hidden_size={n}; e = MatMul g p:{n},{n}; {next} = Mul e "
                    + "f:2",
            _ => $"a = MatMul {obs} w:{m},{n}; b = MatMul {state} p:{n},{n}; e = Add a b; "
                + $"{next} = {(cell == "basic" ? "Tanh" : "Identity")} e",
        };
        Inputs = [(obs, [1, 1, m]), (second, [1, 1, j]), (state, [1, 1, n])];
        Results = hasValue ? [action, value] : [action];
        Pairs = isEcho ? [new(second, action), new(state, next)] : [new(state, next)];
        string[] inputs = [.. Inputs.Select(input => $"{input.Name}:{string.Join(',', input.Shape)}")],
            outputs = [.. Results, next];
        random.Shuffle(inputs);
        random.Shuffle(outputs);
        Text = $"""
            in {string.Join(' ', inputs)}; {update}; c = MatMul {next} w:{n},{k}; d = MatMul {second} p:{j},{k}; s = Mul d f:{Pick(1, 9)}
            t = Add c s; u = {Pick("Tanh", "Identity")} t; {action} = Mul u f:{Pick(1, 9)}
            v = MatMul {(readsAction ? $"{action} w:{k},{k}" : $"{next} w:{n},{k}")}; {value} = Mul v f:{Pick("0.1", "9")}; out {string.Join(' ', outputs)}
            """;
    }

    public string Text { get; }

    public (string Name, int[] Shape)[] Inputs { get; }

    public string[] Results { get; }

    public StatePair[] Pairs { get; }
}
