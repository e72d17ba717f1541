namespace RnnSdp.Tests.Recordings;

public class ArrayTests : ReaderTest
{
    [Theory]
    [InlineData("<f8")]
    [InlineData(">f8")]
    public void The_run_column_of_an_array_may_be_a_channel_too(string type)
    {
        // With its bytes reversed, this number would be NaN.
        double label = BitConverter.UInt64BitsToDouble(0x3FF0_0000_0000_FF7F);
        File.WriteAllBytes(Folder["trace"], NumPy.Array("3, 2", [label, 5, label, 6, 2, 7], type));
        var reader = new RnnSdp.Logs.TraceReader(["x[0]", "x[1]"], ["1", "2"], "1");

        var table = Assert.Single(reader.Read(Folder["trace"], TestContext.Current.CancellationToken).Tables);

        Assert.Equal([label, 5, label, 6, 2, 7], table.Values);
        Assert.Equal([2, 1], table.Sections.Select(section => section.Length));
    }

    [Theory]
    [InlineData("f2", -65504)]
    [InlineData("f4", 0.10000000149011612)]
    [InlineData("f8", 0.1)]
    [InlineData("i1", -128)]
    [InlineData("i2", -32768)]
    [InlineData("i4", -2147483647)]
    [InlineData("i8", -9007199254740991)]
    [InlineData("u1", 255)]
    [InlineData("u2", 65534)]
    [InlineData("u4", 4294967294)]
    [InlineData("u8", 18446744073709549568.0)]
    [InlineData("b1", 1)]
    public void Each_type_is_exact_in_either_byte_order(string type, double value) => Assert.All("<>", order =>
        Assert.Equal([value, 0, 1, value], Read(NumPy.Array("2, 2", [value, 0, 1, value], order + type), 2).Tables[0].Values));

    [Fact]
    public void Three_axes_are_runs_in_either_layout()
    {
        var byRows = Read(NumPy.Counting(2, 3, 2), 2).Tables;
        var byColumns = Read(NumPy.Array("2, 3, 2", [1, 7, 3, 9, 5, 11, 2, 8, 4, 10, 6, 12], fortran: true), 2).Tables;

        Assert.Equal([[1, 2, 3, 4, 5, 6], [7, 8, 9, 10, 11, 12]], byRows.Select(table => table.Values).ToArray<double[]>());
        Assert.Equal(byRows.Select(table => table.Values), byColumns.Select(table => table.Values));
        Assert.EndsWith("/trace[1]", byRows[1].Name);
        Assert.Null(byRows[1].LineOf(0));
    }

    [Theory]
    [InlineData(new[] { 4 }, 1, 1, 4)]
    [InlineData(new[] { 4 }, 4, 1, 1)]
    [InlineData(new[] { 1, 4 }, 1, 1, 4)]
    [InlineData(new[] { 4, 1 }, 1, 1, 4)]
    [InlineData(new[] { 3, 4, 1 }, 1, 3, 4)]
    [InlineData(new[] { 1, 4, 2 }, 2, 1, 4)]
    [InlineData(new[] { 4, 2, 1 }, 2, 1, 4)]
    [InlineData(new[] { 3, 1, 4, 2 }, 2, 3, 4)]
    public void Axes_of_length_one_are_tolerated(int[] shape, int channels, int runs, int rows) =>
        Assert.Equal(Enumerable.Repeat(rows, runs), Read(NumPy.Counting(shape), channels).Tables.Select(table => table.Rows));

    [Theory]
    [InlineData(new int[0], null, "holds no run")]
    [InlineData(new[] { 0, 2 }, null, "holds no run")]
    [InlineData(new[] { 4 }, null, "has the shape (4), but the model takes 2 channels")]
    [InlineData(new[] { 2, 5 }, null, "Swap the last two axes")]
    [InlineData(new[] { 5, 1, 2 }, null, "one run or 5 runs of one step")]
    [InlineData(new[] { 2, 2, 2, 2 }, null, "too many axes")]
    [InlineData(new[] { 3, 4, 1 }, "1;2", "asks for column 2")]
    [InlineData(new[] { 3, 2 }, "a;b", "without names")]
    public void Other_shapes_are_refused(int[] shape, string? columns, string expected) =>
        AssertRefused(expected, () => Read(NumPy.Counting(shape), 2, columns));

    [Fact]
    public void Only_picked_columns_must_be_finite()
    {
        byte[] bytes = NumPy.Array("2, 3", [1, 2, 3, 4, double.NaN, 6]);

        Assert.Equal([3, 1, 6, 4], Read(bytes, 2, "3;1").Tables[0].Values);
        AssertRefused("row 2, column 2 (both from 1): NaN is not a finite number", () => Read(bytes, 3));
    }

    [Theory]
    [InlineData(2)]
    [InlineData(3)]
    public void Later_versions_are_read(byte version) =>
        Assert.Equal([7, 8], Read([.. NumPy.Header("2L,", "'|u1'", version: version), 7, 8], 1).Tables[0].Values);

    [Theory]
    [InlineData("'|O'", "pickle")]
    [InlineData("'<c16'", "complex")]
    [InlineData("'<U3'", "of the type '<U3'")]
    [InlineData("'<f16'", "of the type '<f16'")]
    [InlineData("[('a', '<f8')]", "structured")]
    [InlineData("'<f8'", "is cut short")]
    [InlineData("'<f2'", "has more bytes")]
    [InlineData("7", "damaged NumPy header")]
    public void What_is_not_a_whole_array_of_reals_is_refused(string type, string expected) =>
        AssertRefused(expected, () => Read([.. NumPy.Header("2,", type), .. new byte[8]], 1));

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void Every_array_of_an_archive_is_read(bool compressed)
    {
        var file = Read(NumPy.Zip(compressed, ("walk.npy", NumPy.Counting(3, 2)), ("run.npy", NumPy.Counting(2, 2, 2))), 2);

        Assert.Equal(
            ["trace[walk]", "trace[run][0]", "trace[run][1]"],
            file.Tables.Select(table => Path.GetFileName(table.Name)));
        Assert.Equal([5, 6, 7, 8], file.Tables[2].Values);
        Assert.Contains("read all 2 arrays as runs ('walk', 'run')", Assert.Single(file.Notes));
    }

    [Theory]
    [InlineData("labels.npy", "trace[labels] has the shape (3)")]
    [InlineData("x.npy", "several arrays of the same name")]
    [InlineData("log.csv", "holds 'log.csv', which is not a NumPy array")]
    [InlineData("[Content_Types].xml", "is a workbook")]
    [InlineData("archive/data.pkl", "holds a pickle")]
    public void Nothing_in_an_archive_is_skipped(string name, string expected) =>
        AssertRefused(expected, () => Read(NumPy.Zip(true, ("x.npy", NumPy.Counting(3, 2)), (name, NumPy.Counting(3))), 2));
}
